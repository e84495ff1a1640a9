import { isRecord } from 'tsbt';
import { checkerOf } from '../compiler/checkers.ts';
import { findProgram } from '../compiler/installed.ts';
import type { Compilation, TypeScriptInstance } from '../keys.ts';
import { optionsOf, type Survey, type Unit } from './survey.ts';
import { checkOnly, emits } from './tsconfig.ts';

/** A unit with what is to compile it. */
export interface Run {
  readonly unit: Unit;
  readonly compiler: TypeScriptInstance;
}

const selects = ({ components = [] }: Unit, extension: string): boolean =>
  components.some((path) => path.endsWith(extension));

const hasTransformer = (unit: Unit): boolean =>
  [optionsOf(unit)['plugins']].flat().some((plugin) => isRecord(plugin) && 'transform' in plugin);

/**
 * Gives each unit to the program that can read it, where the project has that installed: `tsc` knows nothing of
 * components, templates or transformers.
 */
export function withCheckers(survey: Survey, units: readonly Unit[], compiler: TypeScriptInstance): Run[] {
  const { project } = survey;
  const installed = (name: string): TypeScriptInstance | undefined => {
    const program = survey.ask(() => findProgram(project.directory, name));
    return program === undefined ? undefined : { ...compiler, program };
  };
  // A source may import a component that its own configuration does not select.
  const usesVue = project.hasDependency('vue-tsc') || units.some((unit) => selects(unit, '.vue'));
  return units.flatMap((unit): Run[] => {
    const only = (extension: string): Unit => ({
      ...unit,
      components: unit.components?.filter((path) => path.endsWith(extension)) ?? [],
    });
    const checking = (checker: TypeScriptInstance): Run => ({
      unit: { ...unit, overrides: { ...unit.overrides, ...checkOnly } },
      compiler: checker,
    });
    const angular = unit.config?.isForAngular && installed('ngc');
    if (angular) return [checking(angular)];
    // Without the package of `astro-check`, `astro check` would only offer to install it.
    const astro = selects(unit, '.astro') && installed('astro-check') && installed('astro');
    const svelte = selects(unit, '.svelte') && installed('svelte-check');
    const vue = usesVue && installed('vue-tsc');
    const plain = { unit: only('.vue'), compiler: vue || (hasTransformer(unit) && installed('tspc')) || compiler };
    const checks = [astro, svelte].flatMap((checker) => (checker ? checking(checker) : []));
    const isNeeded = checks.length === 0 || emits(optionsOf(unit)) || (vue && selects(unit, '.vue'));
    return isNeeded ? [plain, ...checks] : checks;
  });
}

/** What checks the tests: that of the main code, if it can be given any files to check. */
export function compilerOfTests(main: readonly Compilation[], usual: TypeScriptInstance): TypeScriptInstance {
  return main.map(({ compiler }) => compiler).find((each) => checkerOf(each) && !checkerOf(each)?.args) ?? usual;
}
