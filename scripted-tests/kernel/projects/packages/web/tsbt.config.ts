import { project } from 'tsbt';
import { flavour } from '../../keys.ts';

export default project().settings(flavour.update((previous) => `${previous}, then its own`));
