"""The four things that a table of records may leave unsaid. Each is read from it, or asked.

1. What kind of table it is: `kind`.
2. Whether the work renewed a part or only repaired it: `work.renews_parts`.
3. Which work was planned: `work.planned_or_failed`, after `status` has read the words.
4. When watching of each system began and ended: `watch`.

Headers, words and the order of rows decide. A threshold on the numbers only ever leads to a
question, except that work which is short beside the wait for the next is no life.
"""
