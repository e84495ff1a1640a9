import { definePlugin, name, settingKey, taskKey } from 'tsbt';
import { greet } from './greeting.ts';

/** The word that `hello` opens with. */
export const greeting = settingKey<string>('greeting', 'The word that hello opens with.');

/** Greets the project. */
export const hello = taskKey<string>('hello', 'Greets the project.');

/** Adds `hello` to every project of a build that has this package installed. */
export const $name;format="npm,unscoped,space,Camel,identifier"$Plugin = definePlugin({
  name: '$name;format="npm"$',
  description: "$description;format="json"$",
  // To narrow where it triggers, add `requires: [TypeScriptPlugin]` from 'tsbt/plugins', or a `when`.
  trigger: 'allRequirements',
  // A default in the widest scope can be overridden for the whole build or for one project.
  globalSettings: [greeting.set('Hello')],
  projectSettings: [
    hello.from({ greeting, name }, ({ greeting, name }, { log }) => {
      const message = greet(greeting, name);
      log.info(message);
      return message;
    }),
  ],
});
