import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDefinition, type Definition } from '../definition/definition.ts';
import { blame, BuildError, isBuildError, LoadError } from '../error/build-error.ts';
import { showPath } from '../error/position.ts';
import { installation } from '../host/installation.ts';
import type { Hooks, LoadContext } from '../plugin/hooks.ts';
import { PluginSet } from '../plugin/plugin-set.ts';
import { isPlugin, type Plugin } from '../plugin/plugin.ts';
import { pluginsInUse } from '../plugin/use.ts';
import { Taps } from '../plugin/taps.ts';
import { isDeclaration, isExternalProject } from '../project/declaration.ts';
import type { Outline, Source } from '../project/outline.ts';
import { exportedDeclarations, findCode, findDeclarative, type Exported } from './definition-files.ts';
import type { Exports, ModuleLoader } from './modules.ts';
import { pluginFilesIn, pluginModulesOf, rootDependencies, type PluginModule } from './plugin-modules.ts';

/** The first stage of a load: it runs plugins' modules and definitions, and keeps what they export. */
export class Gathering {
  readonly plugins = new PluginSet();
  readonly taps = new Taps();
  readonly modules: ModuleLoader;
  /** The exports of each plugin module and definition, in the order in which they were loaded. */
  readonly exports: Exports[] = [];
  /** The definitions in the user's global settings. */
  readonly globalSettings: Definition[] = [];
  readonly #cwd: string;
  #errors: Error[] = [];

  constructor(modules: ModuleLoader, cwd: string) {
    this.modules = modules;
    this.#cwd = cwd;
  }

  /** Adds the built-in plugins, and those of a program that loads the build. */
  async addBuiltIn(more: readonly Plugin[] = []): Promise<void> {
    for (const plugin of more) this.plugins.add(plugin, this.#cwd);
    this.#addExports(await import(pathToFileURL(installation.plugins).href));
  }

  /** Adds the plugins and global settings in the home folder. */
  async addHome(context: LoadContext): Promise<void> {
    const { files, host } = context;
    await this.#addModules(pluginFilesIn(files, join(host.home, 'plugins')), context);
    const file = ['ts', 'mts', 'js', 'mjs']
      .map((end) => join(host.home, `global.${end}`))
      .find((path) => files.hasFile(path));
    await this.#attempt(async () => {
      const exports = file === undefined ? {} : await this.modules.load(file);
      this.#addExports(exports);
      this.globalSettings.push(...new Set(Object.values(exports).flat(Infinity).filter(isDefinition)));
    });
    this.#check();
  }

  /** Adds the build's own plugins and definitions, and its projects. `prepare` says whether that hook may install. */
  async addBuild(context: LoadContext, outline: Outline, prepare: boolean): Promise<void> {
    const { root, files } = context;
    this.#declare(outline, await findDeclarative(files, root, true), 'root');
    const early = this.#inUse(outline);
    if (prepare) await this.taps.combine(early).prepare.promise(context);
    const packages = new Set(rootDependencies(files, root));
    for (const plugin of early) {
      for (const folder of (await this.taps.collectAsync(plugin, 'findPlugins', context)).flat()) packages.add(folder);
    }
    const modules: PluginModule[] = [];
    for (const folder of packages) await this.#attempt(() => modules.push(...pluginModulesOf(files, root, folder)));
    await this.#addModules([...modules, ...pluginFilesIn(files, join(root, 'project'))], context);
    await this.#attempt(() => this.#addCode(context, outline, root));
    this.#check();
    await this.#discover(context, outline);
  }

  /** The hooks, as far as can be told before the projects are known. */
  earlyHooks(outline: Outline): Hooks {
    return this.taps.combine(this.#inUse(outline));
  }

  /** Adds the declarations that a plugin's taps returned. */
  declareFor(plugin: Plugin, outline: Outline, returned: readonly unknown[]): void {
    const declarations = returned.flat(Infinity).map((declaration) => {
      if (isDeclaration(declaration)) return { declaration };
      throw new BuildError(`Plugin ${plugin.name} adds something to the build that is no project.`, {
        position: plugin.position,
        hint: 'Make one with project(directory).',
      });
    });
    this.#declare(outline, declarations, plugin);
  }

  /** Asks plugins for projects, and runs those projects' definitions, which may bring more plugins. */
  async #discover(context: LoadContext, outline: Outline): Promise<void> {
    const asked = new Set<Plugin>();
    const visited = new Set([context.root]);
    for (let count = -1; count !== asked.size + visited.size;) {
      count = asked.size + visited.size;
      for (const plugin of this.#inUse(outline).filter((each) => !asked.has(each))) {
        asked.add(plugin);
        this.declareFor(plugin, outline, await this.taps.collectAsync(plugin, 'discoverProjects', context));
      }
      for (const directory of outline.directories) {
        if (visited.has(directory)) continue;
        visited.add(directory);
        await this.#attempt(async () => {
          this.#declare(outline, await findDeclarative(context.files, directory, false), 'member');
          await this.#addCode(context, outline, directory);
        });
      }
      this.#check();
    }
  }

  /** The plugins whose taps fire, as far as can be told before the projects are known. */
  #inUse(outline: Outline): Plugin[] {
    const enabled = new Set<Plugin>();
    const disabled = new Set<Plugin>();
    for (const { operation, selector } of outline.steps()) {
      if (operation.type !== 'enable' && operation.type !== 'disable') continue;
      for (const plugin of operation.plugins.flatMap((each) => this.plugins.find(each) ?? [])) {
        if (operation.type === 'enable') enabled.add(plugin);
        else if (selector.type === 'all') disabled.add(plugin);
        if (operation.type === 'disable' && selector.type === 'all') enabled.delete(plugin);
      }
    }
    return pluginsInUse(this.plugins, enabled, disabled);
  }

  #declare(outline: Outline, exported: readonly Exported[], source: Source): void {
    for (const each of exported) {
      outline.add({ ...each, source });
      const named = each.declaration.operations.flatMap((operation) =>
        'plugins' in operation ? operation.plugins : [],
      );
      for (const plugin of named.filter(isPlugin)) this.plugins.add(plugin, this.#cwd);
    }
  }

  async #addCode({ root, files, log }: LoadContext, outline: Outline, directory: string): Promise<void> {
    const found = await findCode(files, this.modules, directory);
    if (!found) return;
    if (Object.keys(found.exports).length === 0 && /^projects?\(/m.test(files.readText(found.file) ?? ''))
      log.warn(`${showPath(found.file, this.#cwd)} exports nothing. A project counts when it is exported.`);
    this.#addExports(found.exports);
    for (const [name, value] of Object.entries(found.exports))
      if (isExternalProject(value)) outline.externals.set(value, name);
    this.#declare(
      outline,
      exportedDeclarations(found.file, found.exports, directory),
      directory === root ? 'root' : 'member',
    );
  }

  async #addModules(modules: readonly PluginModule[], { log }: LoadContext): Promise<void> {
    for (const { file, standsFor } of modules) if (standsFor) this.modules.aliases.set(standsFor, file);
    for (const { file } of modules) {
      const shown = showPath(file, this.#cwd);
      await this.#attempt(async () => {
        const exports = await this.modules.load(file).catch((error: unknown) => {
          throw isBuildError(error) && error.position?.file === file ? error : blame(`In the plugin ${shown}`, error);
        });
        if (this.#addExports(exports) === 0) log.warn(`${shown} exports no plugin. Export what definePlugin returns.`);
      });
    }
  }

  /** Gives the number of plugins among the exports. */
  #addExports(exports: Exports): number {
    this.exports.push(exports);
    const plugins = Object.values(exports).flat().filter(isPlugin);
    for (const plugin of plugins) this.plugins.add(plugin, this.#cwd);
    return plugins.length;
  }

  async #attempt(step: () => unknown): Promise<void> {
    try {
      await step();
    } catch (error) {
      if (!isBuildError(error) || error.category === 'interrupt') throw error;
      this.#errors.push(error);
    }
  }

  #check(): void {
    if (this.#errors.length > 0) throw new LoadError(this.#errors);
  }
}
