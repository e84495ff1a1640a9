import { RecordingReader } from '../file/file-reader.ts';
import type { Environment } from '../host/host.ts';

/** What a load has seen of the world: the answers on which the build rests. */
export class Observations {
  readonly files = new RecordingReader();
  readonly #env: Environment;
  readonly #variables = new Map<string, string | undefined>();

  constructor(env: Environment) {
    this.#env = { ...env };
  }

  readEnv(name: string): string | undefined {
    const value = Object.hasOwn(this.#env, name) ? this.#env[name] : undefined;
    this.#variables.set(name, value);
    return value;
  }

  /** Whether every answer would be the same now. One that can no longer be had counts as changed. */
  isCurrent(env: Environment): boolean {
    try {
      return [...this.#variables].every(([name, value]) => env[name] === value) && this.files.isCurrent();
    } catch {
      return false;
    }
  }
}
