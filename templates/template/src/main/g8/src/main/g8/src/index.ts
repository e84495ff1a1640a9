/** A greeting for someone. */
export function greet(who: string): string {
  const greeting = "$greeting;format="json"$";
  return `\${greeting}, \${who}!`;
}
