// @ts-ignore
import { a } from 'unlisted';
// @ts-ignore
import { b } from 'unlisted/lib/deep.js';
// @ts-ignore
import { c } from 'absent';
// @ts-ignore
import { d } from '../vendor/old.js';
// @ts-ignore
import { e } from '@/aliased.js';
// @ts-ignore
import { f } from '#native';

Math.abs(a);
Math.abs(b);
Math.abs(c);
Math.abs(d);
Math.abs(e);
Math.abs(f);
