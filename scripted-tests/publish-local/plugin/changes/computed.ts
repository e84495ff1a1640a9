import { project } from 'tsbt';
import { localDependencies } from 'tsbt/plugins';

const names = ['greeter'];

export default project().settings(localDependencies.set(names));
