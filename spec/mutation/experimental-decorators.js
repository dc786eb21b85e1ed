// transform.js puts the application's decorator specs here, compiled with experimentalDecorators.
