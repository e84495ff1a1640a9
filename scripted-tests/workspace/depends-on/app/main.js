console.log(require('@shop/util').greeting, require('@shop/util/extra').greeting);
