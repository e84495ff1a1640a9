export { own } from 'b/own';
