export { closeGuests } from './guest.ts';
export { loadGuest } from './loading.ts';
export { commandFor, mirror } from './mirror.ts';
export { resolveBuild } from './resolution.ts';
