import { BuildError, inputsOf, walk, type Node, type Project, type Run } from 'tsbt';
import { publishCheck } from './keys.ts';
import { labelOf, type Parcel } from './parcel.ts';

/** What the packages of one command have in common. */
export class Release {
  readonly run: Run;
  /** When it began, which makes its snapshots unique. */
  readonly time = new Date();
  /** The packages that have been sent. */
  readonly sent: string[] = [];
  /** The one-time password that each registry was last given. */
  readonly passwords = new Map<string, string>();
  readonly #answers = new Map<string, Promise<string>>();
  readonly #said = new Set<string>();
  #nodes: Node[] | undefined;
  #members: ReadonlySet<Project> | undefined;

  constructor(run: Run) {
    this.run = run;
  }

  /** The projects in which the command needs a computation that passes a test. */
  projectsWith(test: (node: Node) => boolean): Project[] {
    const { run } = this;
    if (!this.#nodes) {
      const nodes: Node[] = (this.#nodes = []);
      const next = (node: Node): Node[] =>
        [...inputsOf(node), run.continuationOf(node) ?? []].flat().filter(({ kind }) => kind !== 'setting');
      walk(run.roots, next, { leave: (node) => void nodes.push(node) });
    }
    const ids = new Set(this.#nodes.filter(test).map(({ owner }) => owner.scope.project));
    return run.state.build.projects.filter(({ id }) => ids.has(id));
  }

  /** The projects that the command checks. */
  get members(): ReadonlySet<Project> {
    return (this.#members ??= new Set(this.projectsWith(({ owner }) => owner.key.id === publishCheck.info.id)));
  }

  /** Asks a question once for all packages. */
  once(question: string, ask: () => Promise<string>): Promise<string> {
    const answer = this.#answers.get(question) ?? ask();
    this.#answers.set(question, answer);
    return answer;
  }

  /** Whether a message is new, so that what holds for every package is said once. */
  isNews(message: string): boolean {
    return !this.#said.has(message) && Boolean(this.#said.add(message));
  }
}

const releases = new WeakMap<Run, Release>();

/** The release that a run makes. */
export function releaseOf(run: Run): Release {
  const release = releases.get(run) ?? new Release(run);
  releases.set(run, release);
  return release;
}

/** Puts each package after those that it needs, as far as a cycle allows. It refuses two that would take one place. */
export function inOrder(parcels: readonly Parcel[]): Parcel[] {
  const claimed = new Map<string, Parcel>();
  for (const parcel of parcels) {
    for (const claim of parcel.claims) {
      const other = claimed.get(claim);
      if (other) {
        throw new BuildError(`${other.project.id} and ${parcel.project.id} would both be published as ${claim}.`, {
          hint: `Nothing was published. Give ${labelOf(parcel.publication)} another name or artifactName.`,
        });
      }
      claimed.set(claim, parcel);
    }
  }
  const byProject = new Map(parcels.map((parcel) => [parcel.project, parcel]));
  const ordered: Parcel[] = [];
  const visit = (project: Project): void => {
    const parcel = byProject.get(project);
    if (!parcel) return;
    byProject.delete(project);
    parcel.needs.forEach(visit);
    ordered.push(parcel);
  };
  for (const { project } of parcels) visit(project);
  return ordered;
}
