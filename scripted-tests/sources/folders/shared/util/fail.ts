import { reason } from '../reason.js';

export function fail(): never {
  throw new Error(reason);
}
