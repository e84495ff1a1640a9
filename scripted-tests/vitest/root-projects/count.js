import { appendFileSync, mkdirSync } from 'node:fs';

export default function setUp() {
  mkdirSync('target', { recursive: true });
  appendFileSync('target/events', 'up ');
  return () => appendFileSync('target/events', 'down;');
}
