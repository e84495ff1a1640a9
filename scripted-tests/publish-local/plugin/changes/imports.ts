import { project } from 'tsbt';
import { localDependencies } from 'tsbt/plugins';
import { greeting } from 'greeter';

export default project().settings(localDependencies.append('greeter'), greeting.set('Welcome'));
