if exists("b:current_syntax")
  finish
endif

syntax keyword concKeyword if else while loop break skip atomic await assert and or not
syntax match concKeyword /\<\%(implies\|eventually\|until\|next\|forall\|exists\|in\)\ze\s\+[[:keyword:](]/
syntax match concKeyword /\<\%(select\ze\s*{\|return\|continue\)\>/
" The other keywords may also be names, so they count only at the start of a statement.
for s:words in [
      \ 'const\|enum\|shared\|local\|mutex\|semaphore\|condition\|thread\|allow',
      \ 'lock\|unlock\|acquire\|release\|wait\|notify\|notify_all\|spawn',
      \ 'record\|channel\|rwlock\|barrier\|procedure\|fairness',
      \ 'for\|case\|send\|receive\|close\|join\|read_lock\|read_unlock',
      \ 'never\|always\|reach\|ltl\|ctl\|bound']
  execute 'syntax match concKeyword /\%(\%(^\|[;{}:]\)\s*\)\@80<=\<\%(' . s:words . '\)\ze\s\+[^= ]/'
endfor
syntax match concLabel /^\s*\zs\k\+\ze\s*:/
syntax keyword concType bool
syntax keyword concConstant true false deadlock
syntax match concOperator /\.\.\|[-+*\/%=!<>]/
syntax match concNumber /\<\d\+\>/
syntax match concComment /#.*/ contains=@Spell

highlight default link concKeyword Keyword
highlight default link concLabel Label
highlight default link concType Type
highlight default link concOperator Operator
highlight default link concConstant Constant
highlight default link concNumber Number
highlight default link concComment Comment

let b:current_syntax = "conc"
