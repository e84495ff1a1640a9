import { inputsOf, walk, withoutSecrets, type Invocation, type Node, type RunningTask } from 'tsbt';

/** A shorter value, such as `true`, turns up by chance, and is no secret. */
const shortestSecret = 5;

const seen = new WeakMap<Invocation, { readonly nodes: WeakSet<Node>; readonly names: Map<string, string> }>();

/** Notes the environment variables that a task reads, itself or through its inputs. */
export function noteVariables({ run, node }: RunningTask): void {
  const { invocation } = run.state;
  if (seen.get(invocation)?.nodes.has(node)) return;
  const { nodes, names } = seen.get(invocation) ?? { nodes: new WeakSet<Node>(), names: new Map<string, string>() };
  seen.set(invocation, { nodes, names });
  const leave = ({ recipe, value }: Node): void => {
    if (recipe.type === 'env' && typeof value === 'string' && value.length >= shortestSecret)
      names.set(value, recipe.name);
  };
  walk([node], inputsOf, { leave, done: nodes });
}

/** A message with the name of each noted variable in place of its value, which may be a secret. */
export function withoutVariables(invocation: Invocation, message: string): string {
  let text = withoutSecrets(invocation, message);
  for (const [value, name] of seen.get(invocation)?.names ?? []) text = text.replaceAll(value, () => `\${${name}}`);
  return text;
}
