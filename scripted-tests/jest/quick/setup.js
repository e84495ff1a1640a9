globalThis.unit = 'cm';
