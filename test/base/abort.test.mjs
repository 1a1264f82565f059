import events from 'node:events';
import { mapAnonymous } from 'mmapkit';
import { closing, rejectsCode } from '../support/fixtures.mjs';
import { itWith } from '../support/platform.mjs';

describe('a signal', () => {
  const needsListener = () => !events.addAbortListener && 'needs Node 20.5';

  itWith([needsListener], 'aborts a call even if an earlier listener stops the event', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
    const waiting = closing(mapAnonymous(4)).waitAsync(0, 0, { signal, timeout: 5000 });
    controller.abort();
    await rejectsCode(waiting, 'ABORT_ERR');
  });

  it('is refused if a listener could not be taken off it', async () => {
    const signal = { aborted: false, addEventListener() {} };
    await rejectsCode(closing(mapAnonymous(4)).prefetchAsync({ signal }), 'ERR_INVALID_ARG_TYPE');
  });
});
