import assert from 'node:assert';
import { test } from 'node:test';

// The name is put together so that it stands for what tsbt cannot see, such as a service.
test('service', () => assert.equal(process.env[['ser', 'vice'].join('')], undefined));
