import { existsSync, readdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { format, resolveConfig } from 'prettier';
import * as kernel from 'tsbt';
import { commandsOf, isKey, isPlugin, optionsOf, type Key, type Plugin, type State } from 'tsbt';
import { repository } from '../rig.ts';

const code = (text: string) => `\`${text.replaceAll('|', '\\|')}\``;
const prose = (text: string) => text.replaceAll(/[|<*_~]/g, '\\$&');
const byName = (a: { name: string }, b: { name: string }) => a.name.localeCompare(b.name, 'en');
const table = (head: string[], rows: string[][]) =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
const folderOf = (file: string) => relative(join(repository, 'plugins'), file).split(sep)[0];

const kinds = { setting: 'Setting', task: 'Task', input: 'Input task' };

function keyTable(exports: object) {
  const keys = Object.entries(exports).filter((entry): entry is [string, Key] => isKey(entry[1]));
  const rows = keys
    .sort(([, a], [, b]) => byName(a, b))
    .map(([exported, { name, kind, description, info }]) => [
      [...new Set([exported, ...(info.namespace ? [] : [name, ...info.aliases])])].map(code).join(', '),
      kinds[kind] + (info.namespace ? ', in code only' : ''),
      prose(description),
    ]);
  return rows.length > 0 ? [table(['Key', 'Kind', 'Meaning'], rows)] : [];
}

function pluginRow([exported, { name, description, requires, trigger, when }]: [string, Plugin]) {
  const required = requires.map((each) => code(typeof each === 'string' ? each : each.name)).join(', ');
  const start = trigger === 'noTrigger' ? 'When enabled or required' : when ? 'Where it applies' : 'Always';
  return [code(name), code(exported), start, required, prose(description)];
}

/** The page docs/reference.md, from the keys, commands and options of a build that has every built-in plugin. */
export async function writeReference(state: State, builtIn: object) {
  const options = optionsOf(state)
    .toSorted(byName)
    .map(({ name, value, valueIsOptional, description }) => [
      code(`--${name}${value === undefined ? '' : valueIsOptional ? `[=${value}]` : ` ${value}`}`),
      prose(description),
    ]);
  const commands = [...new Set(commandsOf(state).values())].sort(byName).map((each) => {
    const usage = [each.name, each.parser(state).usage].join(each.options.prefix ? '' : ' ').trim();
    const names = [usage, ...(each.options.aliases ?? [])].map(code).join(', ');
    return [names, folderOf(each.position.file) ?? '', prose(each.description)];
  });
  const plugins = Object.entries(builtIn).filter((entry): entry is [string, Plugin] => isPlugin(entry[1]));
  const keys = [];
  for (const folder of readdirSync(join(repository, 'plugins')).sort()) {
    if (!existsSync(join(repository, 'plugins', folder, 'index.ts'))) continue;
    const found = keyTable(await import(`../../plugins/${folder}/index.ts`));
    if (found.length > 0) keys.push(`### ${folder}`, ...found);
  }
  const page = [
    '# Reference',
    'Every built-in option, command, plugin and key. This page is generated from the code by\n`npx vitest run test/api --update`. At the prompt, `help <name>` and `inspect <key>` say more.',
    '## Options',
    table(['Option', 'Does'], options),
    '## Commands',
    table(['Command', 'Plugin', 'Does'], commands),
    '## Plugins',
    table(
      ['Name', 'Export', 'Active', 'Requires', 'Does'],
      plugins.sort(([, a], [, b]) => byName(a, b)).map(pluginRow),
    ),
    '## Keys',
    "The kernel's keys are exported by `tsbt`, and the plugins' by `tsbt/plugins`.",
    '### The kernel',
    ...keyTable(kernel),
    ...keys,
  ];
  const filepath = join(repository, 'docs/reference.md');
  return format(page.join('\n\n'), { ...(await resolveConfig(filepath)), filepath });
}
