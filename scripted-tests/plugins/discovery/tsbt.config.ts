import { suffix } from 'member-plugin';
import { definePlugin, name, project } from 'tsbt';

export const Exported = definePlugin({ name: 'exported', trigger: 'allRequirements' });
export default project().settings(name.update((previous) => `${previous}-${suffix}`));
