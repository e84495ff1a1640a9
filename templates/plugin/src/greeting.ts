/** The work is in plain functions, which are tested without a build. */
export function greet(greeting: string, who: string): string {
  return `\${greeting}, \${who}!`;
}
