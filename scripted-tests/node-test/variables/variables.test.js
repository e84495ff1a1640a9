const { equal } = require('node:assert');
const { test } = require('node:test');

test('it is told what a script is', () => {
  equal(process.env.npm_package_config_port, '80');
  equal(process.env.YARN_WRAP_OUTPUT, 'false');
});
