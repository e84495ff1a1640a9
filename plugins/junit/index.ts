import { definePlugin } from 'tsbt';
import { targetFolders } from '../clean/index.ts';
import { testListeners, TestPlugin, type TestListener } from '../test/index.ts';

let loading: Promise<typeof import('./report-file.ts')> | undefined;
const files = (): NonNullable<typeof loading> => (loading ??= import('./report-file.ts'));

// One listener for the whole build costs nothing for each project, but must ask where the plugin is on.
const junit: TestListener = {
  async onStart(start, { project }) {
    if (!start.isEarlier && project.hasPlugin(JUnitXmlReportPlugin)) (await files()).removeReport(start);
  },
  async onEnd(report, context) {
    if (context.project.hasPlugin(JUnitXmlReportPlugin)) (await files()).writeReport(report, context);
  },
};

/** Writes the results of a project's tests as JUnit XML, to `test-reports/` in its `target`. */
export const JUnitXmlReportPlugin = definePlugin({
  name: 'junit',
  description: 'Writes the results of tests as JUnit XML.',
  requires: [TestPlugin],
  trigger: 'allRequirements',
  globalSettings: [
    testListeners.append(junit),
    targetFolders.from({ previous: targetFolders.optional }, ({ previous = [] }) => [...previous, 'test-reports']),
  ],
});
