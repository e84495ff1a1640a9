import { BuildError, inputsOf, type Driver, type Node } from 'tsbt';
import type { CacheExchange } from '../cache/index.ts';

/** Finds the tasks that jobs name in an agent's own build, and runs what must come before them, and nothing else. */
export class Search {
  readonly #driver: Driver;
  readonly #exchange: CacheExchange;

  constructor(driver: Driver, exchange: CacheExchange) {
    this.#driver = driver;
    this.#exchange = exchange;
  }

  /** The definitions among which is the one that a task is a part of. Others are left unlinked. */
  #definitionsFor(id: string): Node[] {
    const { graph, rootProject } = this.#driver.run.state.build;
    const candidates = graph.entries.all.filter(
      ({ scope: { project }, key }) =>
        key.kind === 'task' && id.startsWith(project === rootProject.id ? '/' : project) && id.includes(`/${key.id}/`),
    );
    return candidates.flatMap((entry) => [graph.nodeOf(entry), ...entry.nodes].flatMap((node) => node ?? []));
  }

  async #finish(nodes: readonly Node[]): Promise<void> {
    for (const result of await Promise.all(nodes.map(this.#driver.evaluate))) if (!result.ok) throw result.error;
  }

  /** The cached task with an id, when all that it waits for has ended. It throws if there is none, or any of that fails. */
  async prepare(id: string): Promise<Node> {
    const isOnTheWay = (node: Node): boolean => `${id}>`.startsWith(`${this.#exchange.idOf(node)}>`);
    // The earlier steps of sequences are held back for as long as possible: the job may turn out to name nothing.
    const steps: Node[] = [];
    const takeSteps = async (): Promise<void> => {
      for (const step of steps.splice(0)) await this.#finish([step]);
    };
    let node = this.#definitionsFor(id).find(isOnTheWay);
    while (node && this.#exchange.idOf(node) !== id) {
      const parent: Node = node;
      const isNext = (each: Node): boolean => each.parent === parent && isOnTheWay(each);
      const inputs = inputsOf(parent);
      node = inputs.find(isNext);
      if (node && parent.recipe.type === 'sequential') steps.push(...inputs.slice(0, inputs.indexOf(node)));
      if (node || parent.recipe.type !== 'dynamic') continue;
      await takeSteps();
      node = [await this.#driver.unfold(parent)].find(isNext);
    }
    if (node?.recipe.type !== 'task' || !node.recipe.options.cache)
      throw new BuildError('its build has no such cached task.');
    await takeSteps();
    // As in any run, files are listed when the other inputs have ended: those may write them.
    const inputs = inputsOf(node);
    await this.#finish(inputs.flatMap((input) => (input.recipe.type === 'files' ? inputsOf(input) : input)));
    await this.#finish(inputs);
    return node;
  }
}
