import { createRequire } from 'node:module';
import type * as ast from 'typescript/ast';
import type * as api from 'typescript/async';
import { withSlashes } from '../config/source-list.ts';
import { syntaxOf, type Syntax } from './syntax.ts';

/**
 * Has TypeScript 7 parse a text.
 * @param module the file of the compiler's own `typescript/async`
 */
export async function parseNatively(client: api.API, module: string, path: string, text: string): Promise<Syntax> {
  const { SyntaxKind }: typeof ast = createRequire(module)('typescript/ast');
  const lease = await client.createSourceFile(withSlashes(path), text);
  try {
    const file = lease.sourceFile;
    return syntaxOf(file, file.text, file.externalModuleIndicator !== undefined, SyntaxKind);
  } finally {
    // It fails only if the process has gone, and the tree with it.
    lease.dispose().catch(() => {});
  }
}
