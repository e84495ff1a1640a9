import { join } from 'node:path';
import { definePlugin, name, version } from 'tsbt';
import { loadExternalBuild } from 'tsbt/plugins';

/** Knows `shelf:<name>`, and builds that are described by a `library.txt`. */
export const ShelfPlugin = definePlugin({
  name: 'shelf',
  trigger: 'allRequirements',
  hooks(hooks) {
    hooks.resolveBuild.tap('shelf', ({ uri, root }) =>
      uri.startsWith('shelf:') ? join(root, 'shelf', uri.slice('shelf:'.length)) : undefined,
    );
    hooks.loadBuild.tapPromise('shelf', async (folder, request) => {
      const text = request.files.readText(join(folder, 'library.txt'));
      if (text === undefined) return undefined;
      const fields = new URLSearchParams(text.replaceAll('\n', '&'));
      const described = definePlugin({
        name: 'described',
        trigger: 'allRequirements',
        projectSettings: [name.set(fields.get('name') ?? 'library'), version.set(fields.get('release') ?? '0.0.0')],
        hooks: (inner) => inner.findRoot.tap({ name: 'described', stage: -1 }, () => folder),
      });
      return loadExternalBuild(folder, request, [described]);
    });
  },
});
