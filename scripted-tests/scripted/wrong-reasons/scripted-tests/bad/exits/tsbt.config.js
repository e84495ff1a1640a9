import { project, taskKey } from 'tsbt';

export default project().settings(taskKey('quit-early', 'Exits.').from({}, () => process.exit(1)));
