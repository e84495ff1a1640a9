import { BuildError, foldersUpFrom, inputsOf, showPath, walk, type Build, type Invocation, type Node } from 'tsbt';
import type { TrackedFile } from '../file/tracked-file.ts';
import { isOwnCode } from '../fingerprint/code.ts';
import { cacheOptionsOf, declaredOutputs, subjectOf, type Subject } from '../subject.ts';
import type { Survey } from '../survey.ts';
import type { OutputGlobs } from './output-globs.ts';
import { folderState, type Output } from './output.ts';

interface Claim {
  readonly subject: Subject;
  readonly globs: OutputGlobs;
}

function clash(subject: Subject, other: Node, path: string, cwd: string): BuildError {
  const who = other.label === subject.key ? `Two tasks of ${subject.key}` : `${subject.key} and ${other.label}`;
  return new BuildError(`${who} both claim the output ${showPath(path, cwd)}.`, {
    position: subject.isBuiltIn ? undefined : subject.position,
    hint: 'Give each task outputs of its own, or exclude it from one of them with a glob that starts with !.',
  });
}

/** Claims by each folder that holds the start of a pattern, and by those starts themselves. */
interface ClaimIndex {
  readonly at: Map<string, Claim[]>;
  readonly below: Map<string, Claim[]>;
}

const indexes = new WeakMap<Build, ClaimIndex>();

/** The outputs of users' own tasks, as far as settings alone decide them. */
function indexClaims({ state: { build }, places }: Survey): ClaimIndex {
  const index: ClaimIndex = { at: new Map(), below: new Map() };
  const add = (claims: Map<string, Claim[]>, path: string, claim: Claim): unknown =>
    claims.get(path)?.push(claim) ?? claims.set(path, [claim]);
  const leave = (node: Node): void => {
    const { recipe, inputs } = node;
    if (recipe.type !== 'task' || !cacheOptionsOf(node)?.outputs || isOwnCode(recipe.position.file)) return;
    const valueOf = (_: object, name: string | symbol): unknown => {
      const input = inputs[String(name)];
      if (input?.kind !== 'setting') throw new BuildError(`${String(name)} is known only when it has run.`);
      return input.value;
    };
    try {
      const subject = subjectOf(build, places, node);
      const claim = { subject, globs: declaredOutputs(subject, new Proxy({}, { get: valueOf }), places) };
      for (const base of claim.globs.bases) {
        add(index.at, base, claim);
        for (const folder of foldersUpFrom(base)) add(index.below, folder, claim);
      }
    } catch {
      // Its outputs are checked when it runs, and a mistake in them is reported then.
    }
  };
  const definitions = [...build.graph.entries.all].flatMap(({ key, nodes }) =>
    key.kind === 'setting' ? [] : (nodes.at(-1) ?? []),
  );
  walk(definitions, (node) => inputsOf(node).filter(({ kind }) => kind !== 'setting'), { leave });
  return index;
}

/**
 * Fails if another of the user's tasks declares one of a task's outputs, whether or not that one is to run. Scripts are
 * let off: a workspace often has two that write one folder and never run together.
 */
export function checkDeclaredOutputs(subject: Subject, globs: OutputGlobs, survey: Survey): void {
  if (subject.isBuiltIn || globs.isEmpty) return;
  const { build, host } = survey.state;
  const index = indexes.get(build) ?? indexClaims(survey);
  indexes.set(build, index);
  const near = globs.bases.flatMap((base) => [
    index.below.get(base),
    ...foldersUpFrom(base).map((up) => index.at.get(up)),
  ]);
  for (const other of new Set(near.flatMap((claims) => claims ?? []))) {
    const shared = other.subject.node.id === subject.node.id ? undefined : globs.overlap(other.globs);
    if (shared !== undefined) throw clash(subject, other.subject.node, shared, host.cwd);
  }
}

const claimedByUsers = new WeakMap<Invocation, { readonly build: Build; readonly owners: Map<TrackedFile, Node> }>();

/** Fails if another task of the run has one of these outputs; for users' tasks, another one of the invocation. */
export function checkOutputs(subject: Subject, outputs: readonly Output[], survey: Survey): void {
  const { invocation, build, host } = survey.state;
  if (claimedByUsers.get(invocation)?.build !== build) claimedByUsers.set(invocation, { build, owners: new Map() });
  const owners = subject.isBuiltIn ? undefined : claimedByUsers.get(invocation)?.owners;
  for (const { file, state } of outputs) {
    if (state === folderState) continue;
    const earlier = owners?.get(file);
    const other = survey.ownerOf(file) ?? (earlier?.id === subject.node.id ? undefined : earlier);
    if (other && other !== subject.node) throw clash(subject, other, file.path, host.cwd);
    owners?.set(file, subject.node);
  }
}
