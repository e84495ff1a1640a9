import { definePlugin } from 'tsbt';
import { word } from './word.js';

export const suffix = word;
export const MemberPlugin = definePlugin({ name: 'member', description: word, trigger: 'allRequirements' });
