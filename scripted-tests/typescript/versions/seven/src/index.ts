export { six } from 'six';
