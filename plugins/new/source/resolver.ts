import { existsSync, statSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BuildError, UsageError, didYouMean, toError, type TemplateRequest } from 'tsbt';
import { builtInFolder, builtInNames } from './built-in.ts';
import { cloneTemplate, gitAddress, isBareRepository, withoutCredentials } from './git.ts';
import { downloadTemplate, isRegistrySpec, isTarball, requireTemplate, unpackTemplate } from './npm.ts';

/**
 * The resolver for every source that tsbt knows by itself. It gives the template's folder, or `undefined` for a name
 * that it cannot place.
 */
export async function resolveStandard(request: TemplateRequest): Promise<string | undefined> {
  const { source: template, options, state } = request;
  const { host, log } = state;
  const hasRef = (options['branch'] ?? options['tag']) !== undefined;
  const refuseRef = (): void => {
    if (hasRef) throw new UsageError(`--branch and --tag are for git repositories, and ${template} is not one.`);
  };

  if (builtInNames().includes(template)) {
    refuseRef();
    return join(builtInFolder, template);
  }

  const path = localPath(template, host.cwd);
  if (path !== undefined) {
    if (!existsSync(path)) throw new BuildError('There is no such template folder.', { position: { file: path } });
    if (statSync(path).isDirectory()) {
      return hasRef || isBareRepository(path) ? cloneTemplate(pathToFileURL(path).href, request) : path;
    }
    refuseRef();
    if (isTarball(path)) return unpackTemplate(path, request);
    throw new BuildError('A template is a folder or a packed npm package.', { position: { file: path } });
  }

  const address = gitAddress(template);
  if (address !== undefined) {
    const shown = withoutCredentials(address);
    if (state.options.has('offline') && !address.startsWith('file:'))
      throw new BuildError(`Cannot fetch ${shown} with --offline.`);
    log.info(`Fetching ${shown}`);
    return cloneTemplate(address, request);
  }

  const isExplicit = template.startsWith('npm:');
  // Anybody can publish a package under a misspelling of a built-in name.
  if (!isExplicit && (!isRegistrySpec(template) || didYouMean(template, builtInNames()))) return undefined;
  refuseRef();
  const spec = template.replace(/^npm:/, '');
  log.info(`Fetching ${spec} from the npm registry`);
  const folder = await downloadTemplate(spec, request);
  if (!isExplicit) requireTemplate(folder, spec);
  return folder;
}

function localPath(template: string, cwd: string): string | undefined {
  try {
    if (/^file:\/\/(?:localhost)?\//.test(template)) return fileURLToPath(template);
  } catch (error) {
    throw new UsageError(`${template} is not a valid URL: ${toError(error).message}.`);
  }
  // Giter8 reads file://name as a relative path, where a URL would have a host.
  if (template.startsWith('file:')) return resolve(cwd, template.replace(/^file:(?:\/\/)?/, ''));
  const path = resolve(cwd, template);
  const isPath = isAbsolute(template) || /^\.\.?(?:[/\\]|$)/.test(template);
  return isPath || (template !== '' && existsSync(path)) ? path : undefined;
}
