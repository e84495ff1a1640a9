import { fixed } from 'digits';
import { euro } from 'symbols';

export { stamp } from './stamp.js';

// The shop would remove this comment.
export const price = (cents: number) => `${fixed(cents)} ${euro}`;
