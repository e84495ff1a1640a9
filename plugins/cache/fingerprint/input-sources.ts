import { inputsOf, type Node } from 'tsbt';
import { cacheOptionsOf } from '../subject.ts';
import type { Evaluation } from '../survey.ts';

/** What stands behind an input, as far as the nearest tasks with bodies. */
export interface Sources {
  /** Its `files()` nodes. */
  readonly listings: Node[];
  /** Its cached tasks. */
  readonly cached: Node[];
  /** Its uncached tasks, of which only the values count. */
  readonly uncached: Node[];
}

/** The `files()` nodes and tasks that an input is put together from. */
export function sourcesOf(input: Node, evaluation: Evaluation): Sources {
  const sources: Sources = { listings: [], cached: [], uncached: [] };
  if (input.kind === 'setting') return sources;
  const nodes = new Set([input]);
  for (const node of nodes) {
    const { type } = node.recipe;
    if (type === 'files') sources.listings.push(node);
    else if (type === 'task') (cacheOptionsOf(node) ? sources.cached : sources.uncached).push(node);
    else {
      const parts = type === 'dynamic' ? [evaluation.continuationOf(node) ?? []].flat() : inputsOf(node);
      for (const part of parts) if (part.kind !== 'setting') nodes.add(part);
    }
  }
  return sources;
}

/** The node whose value this one only passes on, if there is one. */
export function passedOn(node: Node, evaluation: Evaluation): Node | undefined {
  switch (node.recipe.type) {
    case 'alias':
    case 'applied':
    case 'finally':
    case 'optional':
    case 'sequential':
    case 'triggered':
      return inputsOf(node).at(-1);
    case 'dynamic':
      return evaluation.continuationOf(node);
    default:
      return undefined;
  }
}
