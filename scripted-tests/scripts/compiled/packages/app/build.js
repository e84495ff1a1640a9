console.log(require('words').word, require('numbers').answer);
