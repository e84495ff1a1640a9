import { project, taskKey } from 'tsbt';
import { fixedText } from './project/factory.ts';

export const made = taskKey<string>('made', 'Is defined by a function in another module.');

export default project().settings(fixedText(made, 'first'));
