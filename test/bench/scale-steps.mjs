// Time and memory at ten times the size, and over many edits.
import { execFileSync } from 'node:child_process';
import { basename } from 'node:path';
import { median, unique } from './bench.mjs';
import { cold } from './compile-steps.mjs';

const edits = 500;

/** The resident memory, in megabytes, of a workspace's server and all that it has started. */
function memoryOf(workspace) {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' }).trim().split('\n');
  const processes = rows.map((row) => row.trim().split(/\s+/).map(Number));
  const family = new Set([JSON.parse(workspace.ask('--json', 'serverStatus')).pid]);
  for (const member of family) for (const [pid, parent] of processes) if (parent === member) family.add(pid);
  return processes.reduce((sum, [pid, , kilobytes]) => sum + (family.has(pid) ? kilobytes / 1024 : 0), 0);
}

/** Edits a module of the `turn`th package: mostly a body, and now and then what it exports. */
function editSomewhere(workspace, packages, turn) {
  const path = `packages/${basename(packages[(turn * 7) % packages.length])}/src/m${turn % 20}.ts`;
  if (turn % 5 > 0) return workspace.editBody(path);
  workspace.edit(path, (source) =>
    source.replace(/(export const edited\d+ = \d+;\n)?$/, `export const edited${turn % 20} = ${unique()};\n`),
  );
}

export const steps = {
  async scale(bench) {
    const [small, large] = [bench.packages, 10 * bench.packages];
    const [few, many] = [small, large].map((packages) => bench.workspace('plain', { packages }));
    const colds = await bench.medians(
      { few: cold(bench, 'plain', { packages: small }), many: cold(bench, 'plain', { packages: large }) },
      { slow: ['many'] },
    );
    const afterCold = [few, many].map(memoryOf);
    const unchanged = await bench.medians({
      few: () => few.run('tsbt', 'compile'),
      many: () => many.run('tsbt', 'compile'),
    });
    bench.compare(`Cold, ${large} packages`, colds.many, `${small} packages`, colds.few, 11);
    bench.compare(`Nothing changed, ${large} packages`, unchanged.many, `${small} packages`, unchanged.few, 11);
    bench.report(`Server and compiler, ${small} packages`, Math.max(afterCold[0], memoryOf(few)), 1024, 'MB');
    bench.report(`Server and compiler, ${large} packages`, Math.max(afterCold[1], memoryOf(many)), 2048, 'MB');
    many.stopServer();
  },

  async edits(bench) {
    const workspace = bench.workspace('plain');
    const { packages } = workspace;
    workspace.run('tsbt', 'compile');
    const samples = [];
    for (let turn = 0; turn < edits; turn++) {
      editSomewhere(workspace, packages, turn);
      workspace.run('tsbt', 'compile');
      if (turn % 5 === 0) samples.push(memoryOf(workspace));
    }
    // The first hundred fill the bounded caches. Medians see through the rise and fall of garbage collection.
    const [early, late] = [median(samples.slice(20, 40)), median(samples.slice(-20))];
    bench.compare(`Memory, the last 100 of ${edits} edits`, late, 'the second 100', early, 1.1, 'MB');
    bench.report(`Memory, the most over ${edits} edits`, Math.max(...samples), 1024, 'MB');
  },
};
