import { fieldsOf } from './fields.ts';
import type { DeclaredTask, Fields, Variables } from './task-runner.ts';

const words = (text: string): string[] => text.trim().split(/\s+/);

const nitro = `NITRO_* SERVER_* AWS_APP_ID INPUT_AZURE_STATIC_WEB_APPS_API_TOKEN CLEAVR CF_PAGES FIREBASE_APP_HOSTING
  NETLIFY STORMKIT NOW_BUILDER ZEABUR RENDER`;

/** The packages of each framework, and the variables that it reads unasked, in the order that Turborepo tries them. */
const frameworks: readonly (readonly [packages: string, variables: string])[] = [
  ['astro', 'PUBLIC_*'],
  ['blitz', 'NEXT_PUBLIC_*'],
  ['react-scripts react-dev-utils', 'REACT_APP_*'],
  ['expo', 'EXPO_PUBLIC_*'],
  ['gatsby', 'GATSBY_*'],
  ['next', 'NEXT_PUBLIC_* NEXT_DEPLOYMENT_ID'],
  ['nitropack nitropack-nightly nitro nitro-nightly', nitro],
  ['nuxt nuxt-edge nuxt3 nuxt3-edge', `NUXT_* LAUNCH_EDITOR ${nitro}`],
  ['@redwoodjs/core', 'REDWOOD_ENV_*'],
  ['@remix-run/dev @remix-run/react @remix-run/serve', 'REMIX_*'],
  ['@sanity/cli', 'SANITY_STUDIO_*'],
  ['solid-start', 'VITE_*'],
  ['@sveltejs/kit', 'VITE_* PUBLIC_*'],
  ['vite', 'VITE_*'],
  ['@vue/cli-service', 'VUE_APP_* LAUNCH_EDITOR'],
];

/** What Turborepo's strict mode lets through undeclared. */
const alwaysVisible = `HOME USER TZ LANG SHELL PWD PATH CI TMP TEMP TMPDIR DISPLAY XAUTHORITY XDG_DATA_* XDG_RUNTIME_DIR
  DBUS_SESSION_BUS_ADDRESS TERM TERM_PROGRAM COLORTERM FORCE_COLOR NO_COLOR NODE_OPTIONS COREPACK_* PNPM_HOME
  NPM_CONFIG_STORE_DIR pnpm_config_verify_deps_before_run LD_LIBRARY_PATH LD_PRELOAD LIBPATH DYLD_FALLBACK_LIBRARY_PATH
  DYLD_INSERT_LIBRARIES NIX_* __NIXOS_* VSCODE_* ELECTRON_RUN_AS_NODE JB_IDE_* JB_INTERPRETER
  _JETBRAINS_TEST_RUNNER_RUN_SCOPE_TYPE DOCKER_* BUILDKIT_* COMPOSE_* GITHUB_* RUNNER_* TURBO_* VERCEL VERCEL_* NEXT_*
  NOW_BUILDER USE_OUTPUT_FOR_EDGE_FUNCTIONS VC_MICROFRONTENDS_CONFIG_FILE_NAME APPDATA LOCALAPPDATA PROGRAMDATA
  SYSTEMROOT SYSTEMDRIVE USERPROFILE HOMEDRIVE HOMEPATH WINDIR COMSPEC PATHEXT ProgramFiles ProgramFiles(x86)`;

/** For each framework that a package lists, the patterns of the variables that it reads unasked. */
export function frameworkVariables(manifest: Fields | undefined, variables: Variables): string[][] {
  const lists = ['dependencies', 'devDependencies', 'optionalDependencies', 'peerDependencies'];
  const listed = new Set(lists.flatMap((list) => Object.keys(fieldsOf(manifest?.[list]))));
  const isPinned = variables.VERCEL_SKEW_PROTECTION_ENABLED === '1';
  return frameworks
    .filter(([packages]) => packages.split(' ').some((name) => listed.has(name)))
    .map(([packages, read]) => words(packages === 'next' && isPinned ? `${read} VERCEL_DEPLOYMENT_ID` : read));
}

/** A test of names against patterns in which `*` is any text, a leading `!` excludes, and a backslash escapes either. */
export function variableMatcher(patterns: readonly string[]): (name: string) => boolean {
  const sourceOf = (pattern: string): string =>
    pattern.replace(/\\[*!]|\W/g, (found) => (found === '*' ? '.*' : `\\${found.at(-1)}`));
  const anyOf = (some: readonly string[]): RegExp =>
    new RegExp(`^(?:${some.map(sourceOf).join('|')})$`, process.platform === 'win32' ? 'i' : '');
  const wanted = anyOf(patterns.filter((pattern) => !pattern.startsWith('!')));
  const unwanted = anyOf(patterns.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1)));
  return (name) => wanted.test(name) && !unwanted.test(name);
}

/** Whether a variable only describes the system or the run, and so is no secret even where it is passed through. */
export function isOrdinaryVariable(name: string): boolean {
  return /^(HOME|USER|PATH|PWD|SHELL|LANG|TZ|TERM|TMP|TEMP|TMPDIR|CI|NODE_ENV|NODE_OPTIONS|npm_lifecycle_\w+)$/.test(
    name,
  );
}

/** The variables that Turborepo's strict mode leaves a task. */
export function strictVariables(task: DeclaredTask, manifest: Fields | undefined, variables: Variables): Variables {
  const { env = [], sharedEnv = [], passThroughEnv = [] } = task;
  const [inferred = []] = frameworkVariables(manifest, variables);
  const tests = [[...inferred, ...env], sharedEnv, [...words(alwaysVisible), ...passThroughEnv]].map(variableMatcher);
  return Object.fromEntries(Object.entries(variables).filter(([name]) => tests.some((test) => test(name))));
}
