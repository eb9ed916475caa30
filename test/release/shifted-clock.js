// Starts a program's clock at TEST_CLOCK, so that stored state is as old in every run of a test.
const realNow = Date.now;
const shift = Number(process.env.TEST_CLOCK) - realNow();
Date.now = () => realNow() + shift;
