import { taskKey } from 'tsbt';
import type { Request, ScriptPlan } from './script-plan.ts';

const hidden = { namespace: 'test' };

/** What the command asks of tests. */
export const request = taskKey<Request>('testRequest', 'What the command asks of tests.', hidden);
/** What `test` makes of a project's script, and of the root's. */
export const plan = taskKey<ScriptPlan>('testScriptPlan', 'What test makes of the test script.', hidden);
export const rootPlan = taskKey<ScriptPlan | undefined>(
  'rootTestScriptPlan',
  "The same for the root's script.",
  hidden,
);
