export { foo } from './foo';
