enum Step {
  Seed = 'seeding',
}
console.log(Step.Seed, process.argv[2]);
