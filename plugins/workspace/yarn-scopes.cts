// A plugin for Yarn 2 and later, which takes a scope's registry from neither a flag nor a variable.

interface Configuration {
  get(name: 'npmScopes'): Map<string, Map<string, unknown>>;
  use(source: string, settings: object, folder: string, options: { overwrite: boolean }): void;
}

function validateProject({ configuration, cwd }: { configuration: Configuration; cwd: string }): void {
  const wanted: Record<string, string> = JSON.parse(process.env.TSBT_YARN_SCOPES ?? '{}');
  for (const [scope, url] of Object.entries(wanted)) {
    const current = configuration.get('npmScopes').get(scope);
    if (!current) {
      configuration.use('resolvers', { npmScopes: { [scope]: { npmRegistryServer: url } } }, cwd, { overwrite: true });
    } else if (String(current.get('npmRegistryServer')).replace(/\/*$/, '/') !== url) {
      // The scope's credentials were meant for another registry.
      current.set('npmRegistryServer', url).set('npmAuthToken', null).set('npmAuthIdent', null);
    }
  }
}

module.exports = { name: 'tsbt-resolvers', factory: () => ({ hooks: { validateProject } }) };
