const { size } = require('../lib/size');

type Unit = string;

describe('size', () => {
  test('is the side', () => {
    console.log('measuring');
    expect(size({ side: 2 })).toBe(2);
  });
  test('has a unit', () => expect(globalThis.unit as Unit).toBe('cm'));
  test.todo('has a volume');
});
