% Rao's Jaya algorithm (2016), as an Octave program for relopt.
%
%     relopt solve life-support --optimizer "program:octave --quiet examples/jaya.m"
%
% To run a MATLAB function of your own, keep all but `search`, and call yours in the last line.
1;

function numbers = receive()
  % Unlike fgetl(stdin), this does not wait for a character after the line's end.
  numbers = sscanf(input('', 's'), '%f')';
end

function cost = objective(x)
  fprintf('%.17g ', x);
  fprintf('\n');
  fflush(stdout);
  cost = receive();
end

function search(N, Max_iter, lb, ub, dim, fobj)
  X = lb + rand(N, dim) .* (ub - lb);
  costs = arrayfun(@(i) fobj(X(i, :)), 1:N);
  for t = 2:Max_iter
    [~, best] = min(costs);
    [~, worst] = max(costs);
    Y = X + rand(N, dim) .* (X(best, :) - abs(X)) - rand(N, dim) .* (X(worst, :) - abs(X));
    Y = min(max(Y, lb), ub);
    for i = 1:N
      cost = fobj(Y(i, :));
      if cost < costs(i)
        X(i, :) = Y(i, :);
        costs(i) = cost;
      end
    end
  end
end

header = receive();  % dimensions, budget, seed
lb = receive();
ub = receive();
whole = receive();  % not needed here, since relopt rounds
rand('state', header(3));
randn('state', header(3));
search(20, ceil(header(2) / 20), lb, ub, header(1), @objective);
