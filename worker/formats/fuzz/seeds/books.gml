graph [ directed 1 # note
node [ id 1 label "a&amp;" ] edge [ source 1 target 2 weight 2.5 ] ]
