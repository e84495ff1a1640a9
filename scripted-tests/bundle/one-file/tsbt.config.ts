import { project } from 'tsbt';
import { BundlePlugin } from 'tsbt/plugins';

export const lib = project('lib');
export const app = project('app').dependsOn(lib).enablePlugins(BundlePlugin);
