import { resolve } from 'node:path';
import { globMatcher } from '../file/glob.ts';
import { relativePath } from '../file/path.ts';
import type { Plugin } from '../plugin/plugin.ts';
import {
  isExternalProject,
  type Declaration,
  type ExternalProject,
  type Operation,
  type Selector,
} from './declaration.ts';

/** Where a declaration comes from. A later source outranks an earlier one: plugins, the root's definition, members'. */
export type Source = Plugin | 'root' | 'member';

/** A declaration of a build. */
export interface Declared {
  readonly declaration: Declaration;
  readonly source: Source;
  /** The name that it is exported under. */
  readonly name?: string | undefined;
}

/** An operation of a build. */
export interface Step {
  readonly operation: Operation;
  readonly selector: Selector;
  readonly source: Source;
}

const rankOf = (source: Source): number => (source === 'member' ? 2 : source === 'root' ? 1 : 0);

/** All that has been declared of a build's projects. */
export class Outline {
  readonly root: string;
  readonly declared: Declared[] = [];
  /** The folder of each project, the root first. */
  readonly directories: Set<string>;
  /** The projects of other builds that are named, each with the name that it is exported under. */
  readonly externals = new Map<ExternalProject, string | undefined>();
  readonly #steps = new Map<Operation, Step>();

  constructor(root: string) {
    this.root = root;
    this.directories = new Set([root]);
  }

  /** Adds a declaration. An operation that it shares with one that it was made from counts once. */
  add(declared: Declared): void {
    const { declaration, source } = declared;
    const { selector } = declaration;
    this.declared.push(declared);
    if (selector.type === 'one') this.directories.add(resolve(this.root, selector.directory));
    for (const operation of declaration.operations) {
      if (!this.#steps.has(operation)) this.#steps.set(operation, { operation, selector, source });
      if (!('projects' in operation)) continue;
      for (const each of operation.projects.filter(isExternalProject))
        this.externals.set(each, this.externals.get(each));
    }
  }

  /** Whether an operation counts. */
  has(operation: Operation): boolean {
    return this.#steps.has(operation);
  }

  /** Every operation, in the order in which they apply. */
  steps(): Step[] {
    return [...this.#steps.values()].sort(
      (a, b) => rankOf(a.source) - rankOf(b.source) || a.operation.sequence - b.operation.sequence,
    );
  }

  /** The folders of the projects that a selector means. */
  select(selector: Selector): string[] {
    if (selector.type === 'one') return [resolve(this.root, selector.directory)];
    if (selector.type === 'all') return [...this.directories];
    const tidy = (glob: string): string => glob.replace(/^!?(\.\/)*/, '').replace(/\/+$/, '');
    const isExclusion = (glob: string): boolean => glob.startsWith('!');
    const wanted = selector.globs.filter((glob) => !isExclusion(glob)).map(tidy);
    const includes = wanted.length > 0 ? globMatcher(wanted.map((glob) => glob || '.')) : () => true;
    const excludes = globMatcher(selector.globs.filter(isExclusion).map((glob) => tidy(glob) || '.'));
    const base = resolve(this.root, selector.base);
    return [...this.directories].filter((directory) => {
      const path = relativePath(base, directory) || '.';
      return includes(path) && !excludes(path);
    });
  }
}
