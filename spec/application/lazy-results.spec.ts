import { defer } from 'rxjs';
import { ApplicationContext, EventListener } from 'listener-support/application';

class Placed {}

describe('a result that nobody runs', () => {
  let warn;
  beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
  afterEach(() => warn.mockRestore());
  const warnings = () => warn.mock.calls.map(([text]) => text);

  it('gets one warning for each method, and is not started', async () => {
    const started = jest.fn();
    class Mailer {
      @EventListener(Placed)
      cold() {
        return defer(started);
      }
      @EventListener(Placed)
      async later() {
        return defer(started);
      }
      @EventListener(Placed)
      *steps() {
        yield started();
      }
    }
    const context = new ApplicationContext();
    context.register(new Mailer());
    await context.publishEventAsync(new Placed());
    await context.publishEventAsync(new Placed());
    expect(warnings()).toEqual([
      expect.stringMatching(/Mailer.cold has returned an Observable.* lastValueFrom/),
      expect.stringMatching(/Mailer.later has returned an Observable/),
      expect.stringMatching(/Mailer.steps has returned a generator.* async function/),
    ]);
    expect(started).not.toHaveBeenCalled();
  });

  it('gets one from a function too, unlike any other result', () => {
    const context = new ApplicationContext();
    let result = { subscribe() {}, next() {} };
    context.addApplicationListener(Placed, function notify() {
      return result;
    });
    context.publishEvent(new Placed());
    expect(warnings()).toEqual([]);
    result = defer(jest.fn());
    context.publishEvent(new Placed());
    expect(warnings()).toEqual([expect.stringMatching(/notify has returned an Observable/)]);
  });
});
