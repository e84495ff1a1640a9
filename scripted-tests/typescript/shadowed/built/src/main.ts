export { three } from './part';
