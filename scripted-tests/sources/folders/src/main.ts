import { fail } from './util/fail.js';

fail();
